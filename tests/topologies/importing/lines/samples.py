BRITE_JAVA = """Topology: ( 4 Nodes, 3 Edges )
Model (5 - TopDown)
Model (3 - ASWaxman):  2 100 10 1  1  0.15 0.2 1 1 10.0 1024.0

Nodes: ( 4 )
2\t0\t0\t1\t1\t0\tRT_NODE
3\t30\t40\t2\t2\t0\tRT_BORDER
4\t30\t10\t2\t2\t1\tRT_BORDER
5\t90\t90\t1\t1\t1\tRT_NODE


Edges: ( 3 )
1\t2\t3\t50.0\t0.167\t155.5\t0\t0\tE_RT\tU
2\t4\t5\t100.0\t0.334\t2.5E-2\t1\t1\tE_RT\tU
3\t3\t4\t30.0\t0.1\t1024.0\t0\t1\tE_AS\tU
"""

BRITE_CPP = """Topology: ( 2 Nodes, 1 Edges )
Model ( 5 ): 1 -1 0 0
AS Level: Model ( 3 ): 2 1000 100 1 1 1 0.15 0.2 1 10 1024\0Router Level: Model ( 1 ): 1\0\0

Nodes: (2)
0 0.00 0.00 1 1 0 AS_NODE
1 120.00 160.00 1 1 1 AS_NODE

Edges: (1):
0 0 1 200.00 -1 10.00 0 1 E_AS U
"""

WEIGHTS = """Oslo,+Norway1 Oslo,+Norway2 2.5
Oslo,+Norway2 Oslo,+Norway1 2.5
Oslo,+Norway2 Bergen7 4
Bergen7 Oslo,+Norway2 4
"""
LATENCIES = WEIGHTS.replace("2.5", "1").replace(" 4", " 12")

REPETITA = """NODES 4
label x y
west 10.75 59.91
north 10.4 63.43
east 18.07 59.33
south 0.0 0.0

EDGES 6
label src dest weight bw delay
edge_0 0 2 10 2500000 2100
edge_1 2 0 10 2500000 2100
edge_2 1 3 5 1000000 150
edge_3 3 1 7 1000000 150
edge_4 2 3 30 1000000 90
edge_5 3 2 20 400000 90
"""

DEMANDS = """DEMANDS 4
label src dest bw
demand_0 0 1 300
demand_1 3 2 50
demand_2 2 2 9
demand_3 0 1 25
"""

CAIDA = """# source:topology|BGP|20260101|somewhere
# input clique: 64496 64497
64496|64497|0
64496|64498|-1
64497|64498|-1
64498|4200000007|-1
"""
