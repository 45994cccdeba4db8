/* The harness has sections of its own, so that all else is the model and the library routines that it needs. */
MEMORY {
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}

ENTRY(start)

SECTIONS {
  .harness : {
    KEEP(*(.vectors))
    mps2.o(.text* .rodata*)
    replay.o(.text* .rodata*)
  } > FLASH
  .text : { *(.text* .rodata*) . = ALIGN(8); } > FLASH
  .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } > RAM AT > FLASH
  data_image = LOADADDR(.data);
  .harness_bss (NOLOAD) : { mps2.o(.bss*) replay.o(.bss*) } > RAM
  .bss (NOLOAD) : { *(.bss* COMMON) . = ALIGN(4); bss_end = .; } > RAM
  /DISCARD/ : { *(.ARM.exidx*) }
  stack_top = ORIGIN(RAM) + LENGTH(RAM);
  stack_limit = stack_top - 64K;
}
