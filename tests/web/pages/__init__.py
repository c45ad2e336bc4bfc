"""The pages in headless Chromium. This is a package, so that they can share one browser."""
