"""The algorithms of Xu, Zeng and Zhang, "UAV-Enabled Wireless Power Transfer". docs/paper.md maps the equations."""
