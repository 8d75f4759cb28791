"""Operations that reach across the apps, as far as the portal and the shop. There is no page here."""
