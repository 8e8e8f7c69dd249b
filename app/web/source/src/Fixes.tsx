import type { Fix } from "./types";

/** Changes that the solver has checked, each ready to try as a what-if. */
export const Fixes = ({ fixes, disabled, onTry }: { fixes: Fix[]; disabled: boolean; onTry(fix: Fix): void }) =>
  fixes.length > 0 && (
    <ul class="fixes">
      {fixes.map((fix) => (
        <li key={fix.description}>
          <button
            type="button"
            class="small"
            disabled={disabled}
            aria-label={`Try: ${fix.description}`}
            onClick={() => onTry(fix)}
          >
            Try
          </button>
          {fix.description}
        </li>
      ))}
    </ul>
  );
