"""Readers of the files of containerlab, Flex Net Sim and GNPy's workbooks.

May import the modules of `readers` and of `topologies` itself.
"""
