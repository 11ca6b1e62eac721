"""What serves the app. Only this package touches the insides of Voilà."""
