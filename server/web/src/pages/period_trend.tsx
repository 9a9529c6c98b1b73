// The building's first period over time. A lasting rise can mean damage.

import type { Band, BuildingAxis, Event } from '../api/messages';
import { fixed, TIME_ZONE } from '../text/format';
import { Empty, Section } from '../views/marks';
import { bandCurve, Plot } from '../views/plot';

const HOUR_S = 3600;

interface Reading {
  timeS: number;
  afterEvent?: Band;
}

export function PeriodTrend({ axis, events }: { axis: BuildingAxis; events: Event[] }) {
  const readings = events
    .flatMap(({ exercise, assessment }): Reading[] => {
      const period = assessment?.axes.find((own) => own.axis === axis.axis)?.period_s;
      if (exercise || !period || assessment.end_time === undefined) return [];
      return [{ timeS: Date.parse(assessment.end_time) / 1000, afterEvent: period }];
    })
    .sort((a, b) => a.timeS - b.timeS);
  const x = readings.map(({ timeS }) => timeS);
  const [first = 0, last = 0] = [x[0], x.at(-1)];
  const margin = Math.max(0.04 * (last - first), HOUR_S);
  const note = `A period that rises and stays high can mean damage. The building file gives ${fixed(axis.period_s, 2, ' s')} along ${axis.axis}.`;
  return (
    <Section title="Period over time" note={note}>
      {readings.length === 0 ? (
        <Empty>No period has been measured yet.</Empty>
      ) : (
        <Plot
          title={`First period along ${axis.axis} (s)`}
          x={x}
          xScale="date"
          xLabel={`Time zone: ${TIME_ZONE}`}
          xRange={[first - margin, last + margin]}
          yRange={[0.95 * axis.period_s, 1.05 * axis.period_s]}
          height={210}
          dots
          curves={[bandCurve('After an event', readings.map(({ afterEvent }) => afterEvent))]}
        />
      )}
    </Section>
  );
}
