"""What a network, a request and a route are, and how users write them down."""
