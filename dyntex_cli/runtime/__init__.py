"""The process and its machine: printing, signals, cores, memory, and safe writing of files."""
