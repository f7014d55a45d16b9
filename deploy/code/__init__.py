"""Users' plug-ins: finding their code, and keeping a run to one version of it."""
