/* Read the model's tables and roads from the FMU's resources. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core.h"

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

static FILE *open_path(const char *path) {
  wchar_t wide[4096];
  if (path[0] == '/' && path[1] && path[2] == ':') path++;
  return MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, 4096) ? _wfopen(wide, L"rb") : NULL;
}
#else
static FILE *open_path(const char *path) { return fopen(path, "rb"); }
#endif

static int hex_digit(unsigned char letter) { return isdigit(letter) ? letter - '0' : tolower(letter) - 'a' + 10; }

static FILE *open_tables(const char *folder, int escaped) {
  static const char file_name[] = "/tables.bin";
  char *path = malloc(strlen(folder) + sizeof file_name), *end = path;
  if (!path) return NULL;
  for (const unsigned char *c = (const unsigned char *)folder; *c; c++) {
    if (escaped && *c == '%' && isxdigit(c[1]) && isxdigit(c[2]))
      *end++ = (char)(16 * hex_digit(c[1]) + hex_digit(c[2])), c += 2;
    else *end++ = (char)*c;
  }
  strcpy(end, file_name);
  FILE *file = open_path(path);
  free(path);
  return file;
}

double *fmu_read_tables(const char *resources, int is_uri, size_t size) {
  if (!resources) return NULL;
  if (!strncmp(resources, "file://localhost/", 17)) resources += 16;
  else if (!strncmp(resources, "file:///", 8)) resources += 7;
  else if (!strncmp(resources, "file:", 5)) resources += 5;
  /* Some importers do not escape their URIs, and some give one where a path belongs. */
  FILE *file = open_tables(resources, is_uri);
  if (!file && !(file = open_tables(resources, !is_uri))) return NULL;
  double *tables = malloc(size * sizeof(double));
  if (tables && (fread(tables, sizeof(double), size, file) != size || fgetc(file) != EOF)) free(tables), tables = NULL;
  fclose(file);
  return tables;
}
