"""Draw the symmetry graph of three sites into symmetry_graph.png. Each component is one value."""

import matplotlib.pyplot as plt
import networkx as nx

from qintegral import Model, independent_elements, relate, symmetry_graph

graph, model = symmetry_graph(3), Model(nu="1/3")
components = sorted(nx.connected_components(graph), key=lambda component: (len(component), min(component)))
print(len(components), "components; independent:", independent_elements(3))
print("P(-++, ++-) = P(--+, +--) by", " and ".join(relate(("-++", "++-"), ("--+", "+--"))))

colours = {"transposition": "#0b5394", "spin reversal": "#b45f06", "reflection": "#38761d"}
figure, panels = plt.subplots(2, 3, figsize=(9, 6), layout="constrained")
for component, axes in zip(components, panels.flat, strict=False):
    part = graph.subgraph(sorted(component))
    places = nx.circular_layout(sorted(part))
    for k, (name, colour) in enumerate(colours.items()):
        edges = [(a, b) for a, b, relations in part.edges(data="relations") if name in relations]
        bend = {"arrows": True, "arrowstyle": "-", "connectionstyle": f"arc3,rad={0.12 * (k - 1)}"}
        nx.draw_networkx_edges(part, places, edges, edge_color=colour, ax=axes, **bend)
    labels = {node: "\n".join(node).replace("-", "−") for node in part}
    box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "0.6"}
    nx.draw_networkx_labels(part, places, labels, font_size=9, font_family="monospace", bbox=box, ax=axes)
    axes.set(title=str(model.element(*min(component))), xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
for axes in panels.flat:
    axes.axis("off")
handles = [plt.Line2D([], [], color=colour, label=name) for name, colour in colours.items()]
panels.flat[-1].legend(handles=handles, loc="center", frameon=False, title=r"values at $\Delta = 1/2$")
figure.savefig("symmetry_graph.png", dpi=150)
