#pragma once
#include <stddef.h>
#include <stdint.h>

enum esp_err_t { ESP_OK };
enum esp_partition_type_t { ESP_PARTITION_TYPE_DATA };
enum esp_partition_subtype_t { ESP_PARTITION_SUBTYPE_DATA_SPIFFS };
enum esp_partition_mmap_memory_t { ESP_PARTITION_MMAP_DATA };
typedef uint32_t esp_partition_mmap_handle_t;
struct esp_partition_t {
  uint32_t size;
};

const esp_partition_t *esp_partition_find_first(esp_partition_type_t, esp_partition_subtype_t, const char *label);
esp_err_t esp_partition_mmap(const esp_partition_t *, size_t offset, size_t size, esp_partition_mmap_memory_t,
                             const void **start, esp_partition_mmap_handle_t *);
esp_err_t esp_partition_erase_range(const esp_partition_t *, size_t offset, size_t size);
esp_err_t esp_partition_write(const esp_partition_t *, size_t offset, const void *data, size_t size);
