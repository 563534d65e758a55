{
  'targets': [
    {
      'target_name': 'orthant',
      'sources': [
        'native/binding/addon.cc',
        'native/binding/arguments.cc',
        'native/binding/dense.cc',
        'native/binding/sparse.cc',
        'native/instances/avx512_float64.c',
        'native/instances/avx512_float32.c',
        'native/instances/avx512_complex128.c',
        'native/instances/avx2_float64.c',
        'native/instances/avx2_float32.c',
        'native/instances/avx2_complex128.c',
        'native/instances/neon_float64.c',
        'native/instances/neon_float32.c',
        'native/instances/neon_complex128.c',
        'native/instances/portable_float64.c',
        'native/instances/portable_float32.c',
        'native/instances/portable_complex128.c',
        'native/runtime/pages.c',
        'native/runtime/parallel.c',
        'native/runtime/processor.c',
        'native/runtime/scratch.c',
        'native/runtime/team.c',
      ],
      'include_dirs': ["<!(node -p \"require('node-addon-api').include_dir\")"],
      'defines': ['NAPI_VERSION=8', 'NAPI_DISABLE_CPP_EXCEPTIONS'],
      'cflags!': ['-O3', '-fno-omit-frame-pointer'],
      # The error-free transformations need every operation rounded as written.
      'cflags': ['-O2', '-ffp-contract=off', '-fno-math-errno', '-fvisibility=hidden', '-fopenmp'],
      'cflags_c': ['-std=c11'],
      # Unloading with the last worker thread would pull the code from under the OpenMP threads.
      'ldflags': ['-fopenmp', '-Wl,-z,nodelete'],
    },
  ],
}
