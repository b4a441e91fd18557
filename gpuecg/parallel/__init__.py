"""Running tasks here, on a local cluster or on a scheduler. It knows nothing of ECG."""
