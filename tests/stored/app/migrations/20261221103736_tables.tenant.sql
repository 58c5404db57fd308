CREATE TABLE "$tenant"."notes" (
	"id" serial PRIMARY KEY NOT NULL,
	"text" text NOT NULL
);
