"""Speed, memory and quality, measured in one run: python -m benchmarks"""
