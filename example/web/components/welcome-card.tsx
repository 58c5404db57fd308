import { useState } from "react";
import { SignInForm } from "./sign-in-form.tsx";
import { SignUpForm } from "./sign-up-form.tsx";

export function WelcomeCard() {
  const [isNew, setIsNew] = useState(true);
  return (
    <section className="card padded">
      <div>
        <h2 aria-live="polite">{isNew ? "Join the conversation" : "Welcome back"}</h2>
        <p className="quiet">Post, see who is online, and get new messages as they arrive.</p>
      </div>
      {isNew ? <SignUpForm /> : <SignInForm />}
      {!isNew && (
        <a href="#forgot-password" className="link">
          Forgot your password?
        </a>
      )}
      <button type="button" className="link" onClick={() => setIsNew(!isNew)}>
        {isNew ? "I have an account" : "I need an account"}
      </button>
    </section>
  );
}
