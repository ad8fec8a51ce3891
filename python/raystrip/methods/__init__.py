"""The methods: arrays in, bodies in pixel space out."""
