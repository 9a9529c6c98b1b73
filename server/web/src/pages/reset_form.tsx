// Clears a building's verdict, but only the verdict that the person was looking at.

import { useState } from 'preact/hooks';

import { asCallError, call, path } from '../api/client';
import type { BuildingState } from '../api/messages';
import { SignedForm } from './parts';

const FAILED_PRECONDITION_STATUS = 409;

export function ResetForm({ state, close }: { state: BuildingState; close: () => void }) {
  // Taken when the form opens. Only the person moves it on, never a live update.
  const [basis, setBasis] = useState(state.basis);
  const [refused, setRefused] = useState(false);
  const submit = async (signature: { name: string; note: string }) => {
    try {
      await call(path`/buildings/${state.building}/reset`, { ...signature, basis });
    } catch (error) {
      setRefused(asCallError(error).status === FAILED_PRECONDITION_STATUS);
      throw error;
    }
  };
  const lookedAgain = () => {
    setBasis(state.basis);
    setRefused(false);
  };
  return (
    <SignedForm verb="Reset the building" close={close} submit={submit}>
      <p>
        This clears the verdict, the surveyed lean and the stiffness lost in past events. Do it only
        after an inspection or a repair. The events stay on record.
      </p>
      {refused && basis !== state.basis && (
        <p>
          The building has changed since you opened this form. Look at its verdict and its events
          again before you reset it.{' '}
          <button type="button" onClick={lookedAgain}>
            I have looked again
          </button>
        </p>
      )}
    </SignedForm>
  );
}
