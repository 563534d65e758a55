/*
 * Node-API, taken from whichever executable loaded us. An import table would name node.exe, and in
 * Electron or a renamed Node.js would bind to another node.exe on PATH, which then crashes.
 *
 * Binding on first call is the usual cure, but the stubs of binutils 2.40 do not keep a
 * floating-point argument across it. So every function is bound as the library loads.
 */
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

/* Defines NODE_API_FUNCTIONS(each). scripts/prebuild.mjs writes it from node-api-headers. */
#include "node_api_functions.h"

/* What an import library defines: the function's address, and a jump through it. */
#define DEFINE(name)                                                                               \
  FARPROC __imp_##name;                                                                            \
  __asm__(".text\n.globl " #name "\n" #name ": jmp *__imp_" #name "(%rip)");

#define BIND(name) __imp_##name = GetProcAddress(host, #name);

NODE_API_FUNCTIONS(DEFINE)

/* Failing here, in a host without Node-API, makes the loader fall back. */
BOOL WINAPI DllMain(HINSTANCE self, DWORD reason, void *reserved) {
  (void)self;
  (void)reserved;
  if (reason != DLL_PROCESS_ATTACH) return TRUE;
  HMODULE embedded = GetModuleHandleW(L"libnode.dll");
  HMODULE host = embedded ? embedded : GetModuleHandleW(NULL);
  NODE_API_FUNCTIONS(BIND)
  return __imp_napi_create_function != NULL;
}
