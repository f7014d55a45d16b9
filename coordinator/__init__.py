"""The sensing coordinator: it tracks, clusters, plans and re-tasks."""
