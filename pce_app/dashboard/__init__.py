"""One web page for the running lab, gathered from its controllers."""
