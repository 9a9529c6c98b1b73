import type { LiveUpdate, Series } from './messages';

export const WINDOW_S = 30;
// Packets come in bursts. Playing this far behind the newest sample keeps the sway smooth.
const LONGEST_LAG_S = 0.6;

/** The last WINDOW_S of a building's motion, in storage of a fixed size. Gaps are NaN. */
export class MotionBuffer {
  private rateHz = 0;
  private capacity = 0;
  private rings = new Map<string, Float32Array>();
  private endS = 0;
  private played = 0;
  /** The samples written so far, gaps included. */
  count = 0;

  append(update: LiveUpdate): void {
    const length = update.acceleration_m_per_s2[0]?.values.length ?? 0;
    if (length === 0 || update.start_time === undefined) return;
    const startS = Date.parse(update.start_time) / 1000;
    let gap = Math.round((startS - this.endS) * this.rateHz);
    if (update.sample_rate_hz !== this.rateHz || gap < -1 || gap > this.capacity) {
      this.rateHz = update.sample_rate_hz;
      this.capacity = Math.ceil(WINDOW_S * this.rateHz);
      this.rings.clear();
      gap = 0;
    }
    const first = this.count + Math.max(gap, 0);
    for (const ring of this.rings.values()) {
      for (let i = this.count; i < first + length; ++i) ring[i % this.capacity] = NaN;
    }
    update.acceleration_m_per_s2.forEach((series, sensor) =>
      this.write(`${sensor}`, series, first),
    );
    for (const { axis, displacement_m: levels } of update.axes) {
      levels.forEach((series, index) => this.write(`${axis}${index + 1}`, series, first));
    }
    this.count = first + length;
    this.endS = startS + length / this.rateHz;
  }

  /** Seconds before the newest sample, and one sensor's accelerations then. */
  trace(sensor: number): [number[], number[]] {
    const ring = this.rings.get(`${sensor}`);
    const times: number[] = [];
    const values: number[] = [];
    for (let i = Math.max(0, this.count - this.capacity); ring && i < this.count; ++i) {
      times.push((i + 1 - this.count) / this.rateHz);
      values.push(ring[i % this.capacity] ?? NaN);
    }
    return [times, values];
  }

  /** Moves the playback on, and gives the displacement of levels 1 to N there. */
  play(elapsedS: number, axis: string, levels: number): number[] {
    const earliest = this.count - LONGEST_LAG_S * this.rateHz;
    this.played = Math.min(
      Math.max(this.played + elapsedS * this.rateHz, earliest),
      this.count - 1,
    );
    const place = Math.floor(this.played) % this.capacity;
    return Array.from(
      { length: levels },
      (_, i) => this.rings.get(`${axis}${i + 1}`)?.[place] ?? NaN,
    );
  }

  private write(key: string, series: Series, first: number): void {
    const ring = this.rings.get(key) ?? new Float32Array(this.capacity).fill(NaN);
    this.rings.set(key, ring);
    series.values.forEach((value, i) => (ring[(first + i) % this.capacity] = value));
  }
}
