"""What a run shows: metrics, progress, the HTML report and dashboards."""
