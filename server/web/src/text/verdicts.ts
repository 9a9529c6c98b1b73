// What a verdict is called, how it ranks, and what it asks of the reader.

import type {
  Assessment,
  BuildingState,
  Event,
  Notice,
  SurveyedDrift,
  Verdict,
} from '../api/messages';
import { chance, drift } from './format';

export const VERDICTS = {
  VERDICT_CRITICAL: {
    rank: 3,
    word: 'Critical',
    tone: 'critical',
    advice: 'Have a structural engineer inspect the building before it is used.',
  },
  VERDICT_WARNING: {
    rank: 2,
    word: 'Warning',
    tone: 'warning',
    advice: 'Damage is possible. Arrange an inspection.',
  },
  VERDICT_UNKNOWN: {
    rank: 1,
    word: 'Unknown',
    tone: 'unknown',
    advice: 'Do not take this to mean that the building is undamaged.',
  },
  VERDICT_NORMAL: { rank: 0, word: 'Normal', tone: 'normal', advice: '' },
} as const satisfies Record<Verdict, object>;

export const WORST_FIRST = Object.keys(VERDICTS) as Verdict[];

export const DISCLAIMER =
  'These are estimates from sensors, to advise an engineer. They are not an occupancy tag.';

export function worse(first: Verdict, second: Verdict): Verdict {
  return VERDICTS[first].rank >= VERDICTS[second].rank ? first : second;
}

/** Old news can still warn, but it cannot reassure. */
export function verdictNow(state: BuildingState, current: boolean): Verdict {
  return current && !state.stale ? state.verdict : worse(state.verdict, 'VERDICT_UNKNOWN');
}

/** Whether a survey found a lean as bad as `verdict`, and that is a limit passed. */
export function leanGoverns(surveyed: SurveyedDrift | undefined, verdict: Verdict): boolean {
  return surveyed?.verdict === verdict && VERDICTS[verdict].rank > VERDICTS.VERDICT_UNKNOWN.rank;
}

export function leanHeadline({ governing: story, verdict }: SurveyedDrift): string {
  const size = drift(Math.abs(story?.drift_ratio?.value ?? NaN));
  const critical = verdict === 'VERDICT_CRITICAL';
  const limit = drift(critical ? story?.critical_drift_ratio : story?.warning_drift_ratio);
  return `Story ${story?.story ?? '?'} still leans ${size}. Its ${VERDICTS[verdict].tone} limit is ${limit}.`;
}

/** The event behind a building's verdict, unless the building was reset after it. */
export function standingEvent(state: BuildingState): Event | undefined {
  const event = state.governing_event ?? state.event;
  const verdict = event?.assessment?.verdict;
  return verdict === state.verdict || verdict === 'VERDICT_NORMAL' ? event : undefined;
}

/** One sentence: where, how bad and how sure. */
export function headline(assessment: Assessment | undefined): string {
  const surveyed = assessment?.surveyed_drift;
  if (surveyed && leanGoverns(surveyed, assessment.verdict)) return leanHeadline(surveyed);
  const story = assessment?.governing;
  if (!story || assessment.verdict === 'VERDICT_UNKNOWN') {
    return 'The data cannot show that the building stayed within its limits.';
  }
  if (assessment.verdict === 'VERDICT_NORMAL') {
    return assessment.provisional
      ? 'No story has exceeded a drift limit so far.'
      : 'No story exceeded a drift limit.';
  }
  const kind = story.verdict === 'VERDICT_CRITICAL' ? 'critical' : 'warning';
  const verb =
    story.probability >= 0.95
      ? 'exceeded'
      : story.probability >= 0.5
        ? 'probably exceeded'
        : 'may have exceeded';
  return `Story ${story.story} ${verb} its ${kind} limit.`;
}

/** The stories besides the governing one that are not normal: "2 critical", "5 warning". */
export function otherStories({ axes, governing }: Assessment): string[] {
  const worst = new Map<number, Verdict>();
  for (const { story, verdict } of axes.flatMap((axis) => axis.stories)) {
    if (story !== governing?.story) worst.set(story, worse(verdict, worst.get(story) ?? verdict));
  }
  return WORST_FIRST.slice(0, -1).flatMap((verdict) => {
    const number = [...worst.values()].filter((own) => own === verdict).length;
    return number > 0 ? [`${number} ${VERDICTS[verdict].tone}`] : [];
  });
}

/** A survey may give the event a verdict, but cannot make its peak drift known. */
export function isPeakUnknown({ verdict, governing }: Assessment): boolean {
  return verdict === 'VERDICT_UNKNOWN' || governing?.verdict === 'VERDICT_UNKNOWN';
}

export function howSure(assessment: Assessment): string {
  const story = assessment.governing;
  if (!story || isPeakUnknown(assessment)) return 'Unknown';
  return chance(story.probability);
}

export function limitOf(assessment: Assessment): string {
  const story = assessment.governing;
  const kind = story?.verdict === 'VERDICT_CRITICAL' ? 'critical' : 'warning';
  return story ? `The ${kind} limit is ${drift(story.limit_drift_ratio)}` : '';
}

/** Everything that qualifies an event's drift, each once. */
export function warningsOf(event: Event): string[] {
  const assessment = event.assessment;
  const messages = (notices: Notice[] = []) => notices.map((notice) => notice.message);
  const axes = assessment?.axes ?? [];
  const all = [
    ...messages(assessment?.notices),
    ...axes.flatMap(({ axis, notices }) =>
      messages(notices).map((message) =>
        axes.every((other) => messages(other.notices).includes(message))
          ? message
          : `Along ${axis}: ${message}`,
      ),
    ),
  ];
  return [...new Set(all)];
}

/** The drift may be larger than its band. */
export function isLowerBound(event: Event): boolean {
  return event.interrupted || event.assessment?.lower_bound === true;
}
