{
  'variables': {
    # 1 when the compiler is MinGW-w64 on a Linux host; see scripts/prebuild.mjs.
    'mingw%': 0,
    # The error-free transformations need every operation rounded as written.
    'compiler_flags': ['-O2', '-ffp-contract=off', '-fno-math-errno', '-fvisibility=hidden'],
  },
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
        'native/runtime/openmp.c',
        'native/runtime/pages.c',
        'native/runtime/parallel.c',
        'native/runtime/processor.c',
        'native/runtime/scratch.c',
        'native/runtime/team.c',
      ],
      'include_dirs': ["<!(node -p \"require('node-addon-api').include_dir\")"],
      'defines': ['NAPI_VERSION=8', 'NAPI_DISABLE_CPP_EXCEPTIONS'],
      'cflags!': ['-O3', '-fno-omit-frame-pointer'],
      'cflags': ['<@(compiler_flags)'],
      'cflags_c': ['-std=c11'],
      'xcode_settings': {
        'GCC_C_LANGUAGE_STANDARD': 'c11',
        'GCC_OPTIMIZATION_LEVEL': '2',
        'OTHER_CFLAGS': ['<@(compiler_flags)'],
      },
      'conditions': [
        ['mingw == 1', {
          'sources': ['native/runtime/imports_windows.c', 'native/runtime/system_windows.c'],
          # The binding calls JavaScript from no other thread, and this C++ library has no mutex.
          'defines': ['NAPI_HAS_THREADS=0'],
          'cflags!': ['-pthread'],
          # GCC cannot align the Windows stack for AVX, yet spills with moves that need it aligned.
          'cflags': ['-Wa,-muse-unaligned-vector-move'],
          'ldflags!': ['-pthread', '-rdynamic'],
          'ldflags': ['-static', '-Wl,--no-insert-timestamp'],
        }, {
          'sources': ['native/runtime/system_posix.c'],
        }],
        ['OS == "linux" and mingw == 0', {
          # Compiled for OpenMP but not linked to it: openmp.c finds the runtime where there is one.
          'cflags_c': ['-fopenmp'],
          # Unloading with the last worker thread would pull the code from under the helper threads.
          'ldflags': ['-Wl,-z,nodelete'],
        }],
      ],
    },
  ],
}
