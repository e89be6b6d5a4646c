package demolms

// grant is what an authorization code stands for.
type grant struct{}
