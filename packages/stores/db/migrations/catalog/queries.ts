// Each query lists one or more kinds of object. `ids` are the addresses under which pg_depend may name the object.

/** The app's own schemas and relations: not those of Postgres, Nuncio, a tenant or an extension. */
const OWN = `
  with schemas as (
    select oid, nspname from pg_namespace
    where nspname !~ '^(pg_|information_schema$|nuncio$|nuncio_old_)' and nspname <> all($1::text[])
      and not exists (select from pg_depend where classid = 'pg_namespace'::regclass and objid = oid and deptype = 'e')),
  of_extensions as materialized (select objid from pg_depend where deptype = 'e'),
  relations as (
    select c.*, nspname from pg_class c join schemas s on s.oid = relnamespace
    where c.oid not in (select objid from of_extensions) and relname <> 'nuncio_ledger'),
  tables as (select * from relations where relkind in ('r', 'p') and not relispartition),
  types as (
    select t.*, nspname from pg_type t join schemas s on s.oid = typnamespace
    where t.oid not in (select objid from of_extensions))`;

const sequenceOptions = (id: string): string => `(
  select jsonb_build_object('increment', seqincrement::text, 'minValue', seqmin::text, 'maxValue', seqmax::text,
    'startWith', seqstart::text, 'cache', seqcache::text, 'cycle', seqcycle, 'type', format_type(seqtypid, null))
  from pg_sequence where seqrelid = ${id})`;

/** The sequences of serial and identity columns, which are part of those. */
const COLUMN_SEQUENCES = `
  column_sequences as materialized (
    select d.objid, d.refobjid, d.refobjsubid from pg_depend d join pg_sequence on seqrelid = d.objid
    left join pg_attrdef on adrelid = d.refobjid and adnum = d.refobjsubid
    where d.classid = 'pg_class'::regclass and d.refclassid = 'pg_class'::regclass and (d.deptype = 'i'
      or pg_get_expr(adbin, adrelid) = format('nextval(%L::regclass)', d.objid::regclass)))`;

const KINDS = [
  `select 'schema', nspname, '', nspname, array['pg_namespace ' || oid], '', '{}'::jsonb
   from schemas where nspname <> 'public'`,

  `select 'extension', extnamespace::regnamespace::text, '', extname, array['pg_extension ' || oid] || array(
       select classid::regclass || ' ' || objid from pg_depend where refobjid = pg_extension.oid and deptype = 'e'),
     format('WITH SCHEMA %s', extnamespace::regnamespace), '{}'
   from pg_extension where extname <> 'plpgsql'`,

  `select 'enum', nspname, '', typname, array['pg_type ' || oid, 'pg_type ' || typarray], '',
     jsonb_build_object('values', array(select enumlabel from pg_enum where enumtypid = t.oid order by enumsortorder))
   from types t where typtype = 'e'`,

  `select 'type', nspname, '', typname, array['pg_type ' || oid, 'pg_type ' || typarray, 'pg_class ' || typrelid],
     case when typtype = 'd' then concat_ws(' ', 'AS', format_type(typbasetype, typtypmod),
       'DEFAULT ' || pg_get_expr(typdefaultbin, 0), case when typnotnull then 'NOT NULL' end,
       (select string_agg(format('CONSTRAINT %I %s', conname, pg_get_constraintdef(c.oid, true)), ' ' order by conname)
        from pg_constraint c where contypid = t.oid and contype = 'c'))
     else (select 'AS (' || string_agg(format('%I %s', attname, format_type(atttypid, atttypmod)), ', ' order by attnum) || ')'
           from pg_attribute where attrelid = typrelid and not attisdropped) end,
     jsonb_build_object('keyword', case when typtype = 'd' then 'DOMAIN' end)
   from types t where typtype = 'd' or typrelid in (select oid from relations where relkind = 'c')`,

  `select 'sequence', nspname, '', relname, array['pg_class ' || oid], '',
     jsonb_build_object('sequence', ${sequenceOptions("r.oid")})
   from relations r where relkind = 'S' and oid not in (select objid from column_sequences)`,

  `select 'function', nspname, '', format('%I(%s)', proname, pg_get_function_identity_arguments(p.oid)),
     array['pg_proc ' || p.oid], rtrim(pg_get_functiondef(p.oid), e'\\n'), '{}'
   from pg_proc p join schemas s on s.oid = pronamespace
   where prokind in ('f', 'p') and p.oid not in (select objid from of_extensions)
     and not exists (select from pg_depend where classid = 'pg_proc'::regclass and objid = p.oid and deptype = 'i')`,

  `select 'table', nspname, '', relname, array['pg_class ' || oid, 'pg_type ' || reltype],
     coalesce('PARTITION BY ' || pg_get_partkeydef(oid), ''),
     jsonb_build_object('hasRowSecurity', relrowsecurity, 'keyword', case when relpersistence = 'u' then 'UNLOGGED TABLE' end)
   from tables`,

  `select 'partition', nspname, '', relname, array['pg_class ' || oid],
     concat_ws(' ', 'PARTITION OF', inhparent::regclass, pg_get_expr(relpartbound, oid), 'PARTITION BY ' || pg_get_partkeydef(oid)), '{}'
   from relations join pg_inherits on inhrelid = oid where relispartition and relkind in ('r', 'p')`,

  `select 'column', nspname, relname, attname, array['pg_class ' || r.oid || ' ' || attnum, 'pg_attrdef ' || d.oid], '',
     jsonb_build_object('position', attnum, 'column', jsonb_build_object(
       'type', format_type(atttypid, atttypmod), 'notNull', attnotnull,
       case when attgenerated = '' then 'default' else 'generated' end,
         case when s.objid is null then pg_get_expr(adbin, adrelid, true) end,
       'serial', case when attidentity = '' then s.objid::regclass::text end,
       'identity', case when attidentity <> '' then
         (${sequenceOptions("s.objid")} - 'type') || jsonb_build_object('always', attidentity = 'a') end,
       'collation', case when attcollation <> t.typcollation then attcollation::regcollation::text end,
       'cast', jsonb_build_object('type', format_type(atttypid, -1), 'isArray', t.typcategory = 'A',
         'element', format_type(coalesce(nullif(e.typbasetype, 0), e.oid), -1), 'category', e.typcategory)))
   from tables r join pg_attribute on attrelid = r.oid and attnum > 0 and not attisdropped
   join pg_type t on t.oid = atttypid
   join pg_type e on e.oid = case when t.typcategory = 'A' and t.typelem <> 0 then t.typelem else t.oid end
   left join pg_attrdef d on adrelid = r.oid and adnum = attnum
   left join column_sequences s on s.refobjid = r.oid and s.refobjsubid = attnum`,

  `select case when contype = 'f' then 'foreign key' else 'constraint' end, nspname, relname, conname,
     array['pg_constraint ' || c.oid, case when contype <> 'f' then 'pg_class ' || conindid end],
     pg_get_constraintdef(c.oid, true), '{}'
   from pg_constraint c join tables r on r.oid = conrelid where contype in ('p', 'u', 'c', 'x', 'f') and conparentid = 0`,

  `select 'index', r.nspname, r.relname, i.relname, array['pg_class ' || i.oid],
     substr(regexp_replace(pg_get_indexdef(i.oid, 0, true), '^CREATE (UNIQUE )?INDEX ', ''),
       length(format('%I ON %s%s ', i.relname, case when r.relkind = 'p' then 'ONLY ' end, r.oid::regclass)) + 1)
       || case when indisvalid then '' else ' /* invalid */' end,
     jsonb_build_object('keyword', case when indisunique then 'UNIQUE INDEX' end)
   from pg_index join pg_class i on i.oid = indexrelid join relations r on r.oid = indrelid
   where not r.relispartition and not exists (select from pg_constraint where conindid = i.oid and contype <> 'f')`,

  `select 'view', nspname, '', relname, array['pg_class ' || r.oid, 'pg_type ' || reltype, 'pg_rewrite ' || w.oid],
     concat_ws(' ', (select 'WITH (' || string_agg(o, ', ' order by o) || ')' from unnest(reloptions) o), 'AS',
       btrim(pg_get_viewdef(r.oid, true), ' ;')),
     jsonb_build_object('keyword', case when relkind = 'm' then 'MATERIALIZED VIEW' end)
   from relations r join pg_rewrite w on ev_class = r.oid and rulename = '_RETURN'`,

  `select 'policy', nspname, relname, polname, array['pg_policy ' || p.oid],
     concat_ws(' ', case when polpermissive then 'AS PERMISSIVE' else 'AS RESTRICTIVE' end, 'FOR',
       case polcmd when 'r' then 'SELECT' when 'a' then 'INSERT' when 'w' then 'UPDATE' when 'd' then 'DELETE' else 'ALL' end,
       'TO', (select string_agg(case when x = 0 then 'public' else x::regrole::text end, ', ' order by x::regrole::text)
              from unnest(polroles) x),
       'USING (' || pg_get_expr(polqual, polrelid, true) || ')',
       'WITH CHECK (' || pg_get_expr(polwithcheck, polrelid, true) || ')'), '{}'
   from pg_policy p join tables r on r.oid = polrelid`,

  `select 'trigger', nspname, relname, tgname, array['pg_trigger ' || t.oid], pg_get_triggerdef(t.oid, true), '{}'
   from pg_trigger t join relations r on r.oid = tgrelid where not tgisinternal and tgparentid = 0`,
];

/** Its parameter lists the schemas to leave out. */
export const OBJECTS_QUERY = `${OWN}, ${COLUMN_SEQUENCES}
  ${KINDS.map(
    (query, index) => `
      select kind, schema::text, "table"::text, name::text, to_jsonb(array_remove(ids, null)) as ids, definition,
        jsonb_strip_nulls(details::jsonb) as details
      from (${query}) as kind${index} (kind, schema, "table", name, ids, definition, details)`,
  ).join(" union all ")}
  order by 2, 3, 4`;

/** Objects that `initdb` made have lower ids than 16384. */
export const DEPENDENCIES_QUERY = `
  select concat_ws(' ', classid::regclass, objid, nullif(objsubid, 0)) as "from",
         concat_ws(' ', refclassid::regclass, refobjid, nullif(refobjsubid, 0)) as "to"
  from pg_depend where refobjid >= 16384 and deptype in ('n', 'a')`;

/** What an object loses when it is dropped and created again. */
export const SETTINGS_QUERY = `
  select concat_ws(' ', classoid::regclass, objoid, nullif(objsubid, 0)) as id,
    format('COMMENT ON %s %s IS %L', upper(replace(type, 'table ', '')), identity, description) as sql
  from pg_description, pg_identify_object(classoid, objoid, objsubid)
  where objoid >= 16384 and type ~ '^(table (column|constraint)|index|policy|trigger|(materialized )?view)$'
  union all select 'pg_trigger ' || oid, format('ALTER TABLE %s %s TRIGGER %I', tgrelid::regclass,
    case tgenabled when 'D' then 'DISABLE' when 'R' then 'ENABLE REPLICA' else 'ENABLE ALWAYS' end, tgname)
  from pg_trigger where tgenabled <> 'O' and not tgisinternal
  union all select 'pg_class ' || ev_class, rtrim(pg_get_ruledef(oid), ';')
  from pg_rewrite where oid >= 16384 and rulename <> '_RETURN'
  union all select 'pg_class ' || oid, format('GRANT %s ON %s TO %s%s', privilege_type, oid::regclass,
    case when grantee = 0 then 'public' else grantee::regrole::text end, case when is_grantable then ' WITH GRANT OPTION' end)
  from pg_class, aclexplode(relacl)
  where oid >= 16384 and relkind in ('v', 'm') and grantee <> relowner and privilege_type <> 'MAINTAIN'`;

export const CASTS_QUERY =
  "select format_type(castsource, -1) || ' to ' || format_type(casttarget, -1) from pg_cast";
