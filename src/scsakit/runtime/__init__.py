"""What every kernel runs on: compilation, SIMD lanes and the thread pool."""
