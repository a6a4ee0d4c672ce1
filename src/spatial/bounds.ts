/** The form in which rbush takes a box. Declared here, since rbush ships no types. */
export interface Rectangle {
  minX: number;
  minY: number;
  maxX: number;
  maxY: number;
}

/** A place on the globe, in degrees. */
export interface Point {
  readonly lng: number;
  readonly lat: number;
}

/** A box on the globe, in degrees. It runs eastwards from `west`, across the antimeridian if `east` is less. */
export interface Bounds {
  readonly west: number;
  readonly south: number;
  readonly east: number;
  readonly north: number;
}

/** A map that has been panned round the globe counts on past 180. */
function wrap(lng: number): number {
  return Math.abs(lng) <= 180 ? lng : lng - 360 * Math.round(lng / 360);
}

/** The flat rectangles that make up a point or box. None if a coordinate is missing, or south is above north. */
export function rectanglesOf(shape: Partial<Point & Bounds> | null | undefined): Rectangle[] {
  const { lng, lat, west = lng, east = lng, south = lat, north = lat } = shape ?? {};
  if (
    !isCoordinate(west) ||
    !isCoordinate(east) ||
    !isCoordinate(south) ||
    !isCoordinate(north) ||
    south > north
  )
    return [];
  const span = (minX: number, maxX: number) => ({ minX, maxX, minY: south, maxY: north });
  const [from, to] = east - west >= 360 ? [-180, 180] : [wrap(west), wrap(east)];
  if (from > to) return [span(from, 180), span(-180, to)];
  // 180 and -180 are one meridian.
  if (to === 180) return [span(from, to), span(-180, -180)];
  return from === -180 ? [span(from, to), span(180, 180)] : [span(from, to)];
}

function isCoordinate(value: unknown): value is number {
  return Number.isFinite(value);
}
