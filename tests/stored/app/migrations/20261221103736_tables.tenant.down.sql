DROP TABLE "$tenant"."notes" CASCADE;
