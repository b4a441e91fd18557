"""From a file's samples to a clean lead: resampling, levelling, denoising and quality."""
