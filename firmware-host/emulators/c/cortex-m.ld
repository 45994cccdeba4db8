/* The harness has sections of its own, so that all else is the model and the library routines that it needs. */
INCLUDE memory.ld

ENTRY(start)

SECTIONS {
  .harness : {
    KEEP(*(.vectors))
    cortex-m.o(.text* .rodata*)
    replay.o(.text* .rodata*)
  } > FLASH
  .text : { *(.text* .rodata*) . = ALIGN(8); } > FLASH
  .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } > RAM AT > FLASH
  data_image = LOADADDR(.data);
  .harness_bss (NOLOAD) : { cortex-m.o(.bss*) replay.o(.bss*) } > RAM
  .bss (NOLOAD) : { *(.bss* COMMON) . = ALIGN(4); bss_end = .; } > RAM
  .stack (NOLOAD) : { stack_limit = .; . += 8K; . = ALIGN(8); stack_top = .; } > RAM
  /DISCARD/ : { *(.ARM.exidx*) }
}
