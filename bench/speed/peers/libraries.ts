// Preloaded into Elysia for the comparison of memory: the libraries that `nuncio start` loads.
import "bullmq";
import "commander";
import "drizzle-orm";
import "drizzle-orm/pg-core";
import "drizzle-orm/postgres-js";
import "pino";
import "postgres";
import "zod";
