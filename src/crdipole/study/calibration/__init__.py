"""Whether each method's errors mean what they say."""
