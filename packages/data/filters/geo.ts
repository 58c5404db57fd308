import { type SQL, type SQLWrapper, sql } from "drizzle-orm";

/** The earth's mean radius. A sphere is within 0.6% of the true distance. */
const RADIUS_METRES = 6_371_008.8;
const RADIANS_PER_DEGREE = Math.PI / 180;
/** Keeps rounding from cutting off a point at the very top or bottom of the circle. */
const MARGIN_DEGREES = 1e-5;

type Pair<Of> = readonly [latitude: Of, longitude: Of];

/** Whether a point is within `metres` of `centre`, by the haversine formula. Null if the point is. */
export function withinDistance(point: Pair<SQLWrapper>, centre: Pair<number>, metres: number): SQL {
  const half = (axis: 0 | 1) => sql`sind((${point[axis]}::float8 - ${centre[axis]}::float8) / 2)`;
  const across = sql`cosd(${point[0]}::float8) * ${Math.cos(centre[0] * RADIANS_PER_DEGREE)}::float8`;
  const angle = metres / RADIUS_METRES;
  // Beyond half the way round, the circle covers everything.
  const most = angle >= Math.PI ? 2 : Math.sin(angle / 2) ** 2;
  return sql`${half(0)} ^ 2 + ${across} * ${half(1)} ^ 2 <= ${most}::float8`;
}

/** The band of latitudes that holds the circle, which an index on the latitude can serve. */
export function inLatitudeBand(latitude: SQLWrapper, [centre]: Pair<number>, metres: number): SQL {
  const degrees = Math.min(metres / RADIUS_METRES / RADIANS_PER_DEGREE, 180) + MARGIN_DEGREES;
  return sql`${latitude} between ${centre - degrees}::numeric and ${centre + degrees}::numeric`;
}
