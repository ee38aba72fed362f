"""SIS on a regular graph in graph-tool, which has a Python of its own. It prints seconds and prevalence.

Its steps are discrete. But if random nodes are updated at the greatest rate that any can have, each
with chances in proportion to its rates, the chain of events is exactly that of continuous time.
"""

import sys
import time

import graph_tool
import numpy as np
from graph_tool.dynamics import GeneralizedBinaryState

links = np.load(sys.argv[1])
beta, gamma, until = map(float, sys.argv[2:])
graph_tool.openmp_set_num_threads(1)
graph = graph_tool.Graph(directed=False)
graph.add_edge_list(links.astype(int))
nodes = graph.num_vertices()
degree = 2 * len(links) // nodes
fastest = max(beta * degree, gamma)

# The chances of being infected after an update, by the number of infected neighbours and the degree.
if_susceptible = np.tile(beta / fastest * np.arange(degree + 1)[:, None], degree + 1)
if_infected = np.full_like(if_susceptible, 1 - gamma / fastest)
start = graph.new_vp("int32_t", vals=np.random.default_rng().random(nodes) < 0.1)
state = GeneralizedBinaryState(graph, f=if_susceptible, r=if_infected, s=start)

began = time.process_time()
state.iterate_async(niter=round(nodes * fastest * until))
print(time.process_time() - began, state.get_state().a.mean())
