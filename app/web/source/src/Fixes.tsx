import { useMayWrite } from "./access";
import type { Cure, Fix } from "./types";

/** Each that has a change is ready to try as a what-if. */
export const Fixes = ({
  fixes = [],
  disabled,
  onTry,
}: {
  fixes?: Cure[];
  disabled: boolean;
  onTry(fix: Fix): void;
}) => {
  const mayWrite = useMayWrite();
  return (
    fixes.length > 0 && (
      <ul class="fixes">
        {fixes.map(({ description, change }) => (
          <li key={description}>
            {change && mayWrite && (
              <button
                type="button"
                class="small"
                disabled={disabled}
                aria-label={`Try: ${description}`}
                onClick={() => onTry({ description, change })}
              >
                Try
              </button>
            )}
            {description}
          </li>
        ))}
      </ul>
    )
  );
};
