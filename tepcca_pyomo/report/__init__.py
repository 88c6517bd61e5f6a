"""Pictures of a result: the plots, the HTML report and the notebook summary."""
