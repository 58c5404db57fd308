import { type Cell, decodeUtf8, InvalidText } from "./source.ts";

export interface MysqlColumn {
  name: string;
  type: string;
  charset: string | undefined;
}

/** What to select for a column, and how to read the bytes that come back. */
export interface ColumnReader {
  expression: string;
  parse(bytes: Buffer): Cell;
}

export const backtick = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

const GEOMETRY = /^(geometry|geom(etry)?collection|(multi)?(point|linestring|polygon))$/;
const BINARY = /blob$|binary$|^vector$/;
const WHOLE = /^((tiny|small|medium|big)?int|year)$/;
/** No UTF-8 holds this byte. */
const BROKEN = 0xff;

export function columnReaderFor({ name, type, charset }: MysqlColumn, asBytes: boolean): ColumnReader {
  const column = backtick(name);
  const plain = (parse: ColumnReader["parse"]): ColumnReader => ({ expression: column, parse });
  if (BINARY.test(type) || (asBytes && GEOMETRY.test(type))) return plain((bytes) => bytes);
  if (WHOLE.test(type)) return plain((bytes) => BigInt(bytes.toString()));
  // Without the zeros that ZEROFILL adds.
  if (type === "decimal") return plain((bytes) => bytes.toString().replace(/^0+(?=\d)/, ""));
  if (type === "bit") return plain((bytes) => BigInt(`0x${bytes.toString("hex")}`));
  if (type === "float" || type === "double") {
    // The server prints a FLOAT with only six of its digits.
    const narrow = type === "float" ? shortestSingle : Number;
    return { expression: `${column} + 0e0`, parse: (bytes) => narrow(Number(bytes.toString())) };
  }
  if (GEOMETRY.test(type)) {
    const srid = `if(st_srid(${column}) = 0, '', concat('SRID=', st_srid(${column}), ';'))`;
    return { expression: `concat(${srid}, st_astext(${column}))`, parse: decodeUtf8 };
  }
  if (!charset || charset.startsWith("utf8")) return plain(decodeUtf8);
  // The server turns a byte that has no character into "?", which shows when the text is converted back.
  const unicode = `convert(${column} using utf8mb4)`;
  const stored = `cast(${column} as binary)`;
  return {
    expression: `if(cast(convert(${unicode} using ${backtick(charset)}) as binary) = ${stored},
      cast(${unicode} as binary), concat(x'${BROKEN.toString(16)}', ${stored}))`,
    parse: (bytes) => (bytes[0] === BROKEN ? new InvalidText(bytes.subarray(1)) : decodeUtf8(bytes)),
  };
}

/** The shortest decimal that means this 32-bit float: 0.1, and not 0.10000000149011612. */
function shortestSingle(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}
