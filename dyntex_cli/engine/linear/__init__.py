"""The linear dynamical system: principal components, identification, filtering, rendering."""
