type Send = (data: { user: { email: string }; url: string }) => Promise<void>;

/** The user's name is left out, since whoever signs up chooses both it and the address that gets the mail. */
function linkMail(subject: string, request: string): Send {
  return async ({ user, url }) => {
    const { html, sendMail } = await import("../../mail/index.ts");
    const note = "If you did not ask for this, ignore this mail.";
    await sendMail({
      to: user.email,
      subject,
      text: `${request}\n\n${url}\n\n${note}\n`,
      html: html`<p>${request}</p><p><a href="${url}">${subject}</a></p><p>${note}</p>`,
    });
  };
}

export const sendVerificationEmail: Send = linkMail(
  "Verify your email address",
  "Open this link to confirm that this address is yours.",
);
export const sendResetPassword: Send = linkMail(
  "Reset your password",
  "Open this link to choose a new password.",
);
