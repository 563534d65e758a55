/* Preloaded, this makes the system call itself Darwin, of the release in $DARWIN_RELEASE. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>

int uname(struct utsname *system) {
  *system = (struct utsname){.sysname = "Darwin"};
  snprintf(system->release, sizeof system->release, "%s", getenv("DARWIN_RELEASE"));
  return 0;
}
