-- Tahoe with TAHOE_SITES_USE_ORGS_MODELS off.
CREATE TABLE tahoe_sites_tahoesite (
    id              int AUTO_INCREMENT PRIMARY KEY,
    organization_id int NOT NULL UNIQUE,
    site_id         int NOT NULL UNIQUE,
    site_uuid       char(32) NOT NULL UNIQUE
);
CREATE TABLE tahoe_sites_userorganizationmapping (
    id              int AUTO_INCREMENT PRIMARY KEY,
    user_id         int NOT NULL,
    organization_id int NOT NULL,
    is_active       tinyint(1) NOT NULL DEFAULT 1,
    is_admin        tinyint(1) NOT NULL DEFAULT 0,
    KEY (user_id)
);
