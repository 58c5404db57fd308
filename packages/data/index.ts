// The entry point `nuncio/data`. Each part is usable alone.

export {};
