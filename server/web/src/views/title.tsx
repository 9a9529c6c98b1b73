import type { ComponentChildren } from 'preact';

import type { Building } from '../api/messages';
import { Tag } from './marks';

export function nameOf(building: Building | undefined, id: string): string {
  return building?.name || id;
}

export function Title(props: {
  text: string;
  building?: Building | undefined;
  children?: ComponentChildren;
}) {
  return (
    <header class="title">
      <h1>
        <bdi>{props.text}</bdi> {props.building?.simulated && <Tag>Simulated</Tag>}
      </h1>
      {props.children && <p>{props.children}</p>}
    </header>
  );
}
