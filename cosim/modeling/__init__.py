"""What a model's author writes with: values, ports, components and the system that joins them."""
