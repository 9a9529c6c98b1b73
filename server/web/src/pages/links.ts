// Alerts carry the first two, so they can never change.

import { path } from '../api/client';

export const buildingLink = (id: string) => path`#/buildings/${id}`;
export const eventLink = (id: string) => path`#/events/${id}`;
