export * from "../../http/actions/all.ts";
