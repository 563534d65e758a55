/*
 * glibc 2.34 moved these functions into libc under a new version. Asking for their first version
 * lets a binary built on a new host load on an old one, where they are in the libdl and libpthread
 * that Node.js loads ahead of libc. Sanitizers intercept only the default version.
 */
#pragma once

#include <limits.h> /* Defines __GLIBC__ where it applies. */

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#if defined(__x86_64__)
#define FIRST_VERSION(name) __asm__(".symver " #name ", " #name "@GLIBC_2.2.5")
#elif defined(__aarch64__)
#define FIRST_VERSION(name) __asm__(".symver " #name ", " #name "@GLIBC_2.17")
#endif
#endif

#ifdef FIRST_VERSION
FIRST_VERSION(dlopen);
FIRST_VERSION(dlsym);
FIRST_VERSION(pthread_attr_setstacksize);
FIRST_VERSION(pthread_create);
#endif
